"""Delimited text: its headers, and its columns of numbers, times and positions."""
