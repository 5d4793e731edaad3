"""Speed, memory and accuracy tables for the docs. Run each from the checkout: python -m benchmarks.NAME"""
