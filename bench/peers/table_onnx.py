"""Checks an exported table model, and compares its answers with ours: table_onnx.py MODEL ROWS.csv ANSWERS.csv"""

import json
import sys
import time

import numpy as np
import onnx
import onnxruntime
import pandas as pd


def feed(column: pd.Series, description: onnx.ValueInfoProto) -> np.ndarray:
    if description.type.tensor_type.elem_type == onnx.TensorProto.STRING:
        return column.to_numpy(object)
    if description.doc_string.startswith("Milliseconds"):
        column = (pd.to_datetime(column) - pd.Timestamp(0)) / pd.Timedelta(milliseconds=1)
    return column.to_numpy(float)


def main(path: str, rows_path: str, answers_path: str) -> dict[str, float]:
    onnx.checker.check_model(path, full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(path, options)
    rows, answers = (pd.read_csv(file, float_precision="round_trip") for file in (rows_path, answers_path))
    feeds = {each.name: feed(rows[each.name], each) for each in onnx.load(path).graph.input}
    start = time.process_time()
    outputs = dict(zip((each.name for each in session.get_outputs()), session.run(None, feeds), strict=True))
    seconds = time.process_time() - start
    gaps = {name: np.abs(own - answers[name].to_numpy()) for name, own in outputs.items() if own.dtype != object}
    return {
        "difference": max(float(gap.max()) for gap in gaps.values()),
        "relative": max(float(gap.max() / max(1, answers[name].std())) for name, gap in gaps.items()),
        "labels": sum(int((own != answers[name]).sum()) for name, own in outputs.items() if own.dtype == object),
        "seconds": seconds,
    }


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
