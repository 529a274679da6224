collect_ignore = ["regenerate.py", "cases.py"]
