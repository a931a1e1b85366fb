"""Summaries as text, HTML, JSON and pictures, so that models and results show themselves."""
