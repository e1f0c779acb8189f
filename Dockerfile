FROM python:3.11-slim-bookworm

COPY . /source
RUN pip install --no-cache-dir -c /source/constraints.txt /source \
    && useradd --system --uid 1000 --groups dialout anchorwatch \
    && install -d -o anchorwatch /data

USER anchorwatch
WORKDIR /data
ENTRYPOINT ["anchorwatch"]
