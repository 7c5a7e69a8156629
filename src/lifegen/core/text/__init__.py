"""Delimited text: rows into columns, and cells into numbers and labels."""
