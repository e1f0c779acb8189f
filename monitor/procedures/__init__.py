"""Tests on anchors: procedures as data, guidance while a test runs, and its results."""
