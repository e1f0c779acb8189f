"""What the screen's charts need beyond single channels."""

from fastapi import APIRouter

router = APIRouter(tags=["Results"])
