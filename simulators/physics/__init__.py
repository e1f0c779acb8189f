"""Physical models, stepped by supplied time. Forces are kN, lengths mm and times seconds."""
