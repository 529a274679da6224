collect_ignore = ["regenerate.py"]
