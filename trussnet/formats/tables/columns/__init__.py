"""The third stage of reading tables: match headers to the product's columns, and convert cells.

Both disciplines use it.
"""
