"""Writes the SavedModels of test/fixtures/engine with TensorFlow 2.15: tensorflow_fixtures.py FOLDER"""

import sys
from pathlib import Path

import tensorflow as tf


class Affine(tf.Module):
    def __init__(self) -> None:
        self.kernel = tf.Variable([[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]])

    @tf.function(
        input_signature=[
            tf.TensorSpec([None, 3], tf.float32),
            tf.TensorSpec([None], tf.int64),
            tf.TensorSpec([None], tf.string),
        ]
    )
    def serve(self, x: tf.Tensor, count: tf.Tensor, word: tf.Tensor) -> dict[str, tf.Tensor]:
        return {"y": x @ self.kernel + 1, "doubled": 2 * count, "shouted": tf.strings.upper(word)}


class FileReader(tf.Module):
    @tf.function(input_signature=[tf.TensorSpec([], tf.string)])
    def serve(self, path: tf.Tensor) -> dict[str, tf.Tensor]:
        return {"contents": tf.io.read_file(path)}


def main() -> None:
    modules: dict[str, tf.Module] = {"affine": Affine(), "file-reader": FileReader()}
    for name, module in modules.items():
        folder = Path(sys.argv[1]) / name
        tf.saved_model.save(module, str(folder), signatures=module.serve)
        (folder / "fingerprint.pb").unlink()


if __name__ == "__main__":
    main()
