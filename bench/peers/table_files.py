"""Writes a table of text and numbers as a CSV file of ten copies, and its first 20,000 rows as a workbook."""

import json
import sys

import pandas as pd

source, csv, workbook = sys.argv[1:]
table = pd.read_csv(source)
pd.concat([table] * 10).to_csv(csv, index=False)
table.head(20_000).to_excel(workbook, index=False)
print(json.dumps({"rows": len(table)}))
