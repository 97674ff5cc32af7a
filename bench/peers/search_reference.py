"""MRR at 10 of sentence-transformers. Usage: search_reference.py INPUTS.json REPOSITORY"""

import json
import sys
from pathlib import Path

from sentence_transformers import SentenceTransformer, util

inputs = json.loads(Path(sys.argv[1]).read_text())
model = SentenceTransformer(sys.argv[2], device="cpu")
passages = model.encode([passage["text"] for passage in inputs["passages"]], convert_to_tensor=True)
scores = {}
for language, rows in inputs["judged"].items():
    relevant: dict[str, set[str]] = {}
    for row in rows:
        relevant.setdefault(row["query"], set()).add(row["id"])
    found = util.semantic_search(model.encode(list(relevant), convert_to_tensor=True), passages, top_k=10)
    total = 0.0
    for wanted, hits in zip(relevant.values(), found, strict=True):
        ids = [inputs["passages"][hit["corpus_id"]]["id"] for hit in hits]
        total += next((1 / rank for rank, item in enumerate(ids, 1) if item in wanted), 0)
    scores[language] = total / len(relevant)
print(json.dumps(scores))
