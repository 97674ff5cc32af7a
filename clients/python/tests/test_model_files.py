from fitserve._model_files import model_files


def test_a_folder_sends_its_safetensors_and_then_its_graph(tmp_path):
    needed = ["1_Pooling/config.json", "config.json", "tokenizer.json"]
    weights = ["model.safetensors", "onnx/model.onnx"]
    for path in [*needed, *weights, "pytorch_model.bin", "onnx/model_O3.onnx", ".cache/download.json"]:
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).touch()
    assert [sorted(files) for files in model_files(tmp_path)] == [sorted([*needed, own]) for own in weights]
    assert list(model_files(tmp_path / "config.json")) == [{"config.json": tmp_path / "config.json"}]
