"""Runs against the server that FITSERVE_SERVER names."""

import math
import os
import struct
import threading
import zlib

import numpy as np
import pandas as pd
import pytest

import fitserve
from fitserve._tables import from_table, pieces, to_frame, to_table
from fitserve._tensors import from_tensor, to_tensor


@pytest.fixture(scope="module")
def client():
    with fitserve.Client(os.environ["FITSERVE_SERVER"], progress=False) as connected:
        yield connected


def test_every_column_type_survives_with_its_missing_values():
    frame = pd.DataFrame(
        {
            "number": [1.5, np.nan],
            "text": ["007", None],
            "flag": pd.array([False, None], dtype="boolean"),
            "when": pd.to_datetime(["2024-03-31 03:00", None]).tz_localize("Europe/Berlin"),
            "file": [b"\x89PNG", b""],
        }
    )
    pd.testing.assert_frame_equal(from_table(to_table(frame)), frame, check_dtype=False)
    assert list(to_table(pd.DataFrame({"id": [2**60 + 1]})).columns[0].strings) == [str(2**60 + 1)]
    images = np.arange(24.0).reshape(2, 3, 4)
    assert np.array_equal(np.stack(from_table(to_table(to_frame({"image": images})))["image"]), images)


@pytest.mark.parametrize(
    ("kind", "values"), [("INT64", [[2**60 + 1, -1]]), ("BF16", [0.5, -2.0]), ("BYTES", [b"", "é".encode()])]
)
def test_tensors_survive(kind, values):
    assert from_tensor(to_tensor("x", values, kind)).tolist() == values


def test_a_large_frame_is_cut_between_series():
    frame = pd.DataFrame({"id": np.arange(400_000) % 50, "value": 1.5})
    parts = list(pieces(frame, "id"))
    assert len(parts) > 1
    assert sum(part["id"].nunique() for part in parts) == 50
    assert sum(map(len, parts)) == len(frame)


def test_a_forecast_continues_the_frames_own_clock_across_daylight_saving(client):
    times = pd.date_range("2024-03-28", periods=77, freq="h", tz="Europe/Berlin")
    frame = pd.DataFrame({"meter": 7, "load": np.arange(77.0) % 24}, index=times.rename("when"))
    client.train("load", frame[:-4], horizon=4, target="load", id_column="meter", estimator="seasonal-naive")
    forecast = client.predict("load", frame[:-4], quantiles=[0.5])
    assert list(forecast.columns) == ["meter", "when", "mean", "0.5"]
    assert forecast["meter"].tolist() == [7] * 4
    assert forecast["when"].tolist() == times[-4:].tolist()
    assert forecast["0.5"].tolist() == frame["load"][-4:].tolist()


def test_a_table_keeps_its_index_and_labels_through_tuning_export_and_import(client, tmp_path):
    x = np.linspace(-1, 1, 200)
    frame = pd.DataFrame({"x": x, "label": np.where(x > 0, "up", "down")}, index=range(1000, 1200))
    client.tune("sign", frame, target="label", estimator="knn", trials=2)
    client.export_model("sign", tmp_path / "sign.fitserve")
    copy = client.import_model("copy", tmp_path / "sign.fitserve")
    client.set_alias("copy", "prod", copy.version)
    predicted = client.predict("copy@prod", frame.iloc[[0, -1]][["x"]])
    assert predicted["prediction"].to_dict() == {1000: "down", 1199: "up"}
    assert client.evaluate(["sign", "copy"], frame).scores["accuracy"].min() > 0.95


def test_bad_input_is_named(client):
    frame = pd.DataFrame({"x": [1.0, 2.0]})
    with pytest.raises(fitserve.FitserveError, match='INVALID_ARGUMENT.*"y".*"x"'):
        client.train("bad", frame, target="y")
    with pytest.raises(TypeError, match="horizn"):
        client.train("bad", frame, horizn=3)


def test_optimize_finds_a_minimum_and_survives_failing_trials(client):
    def objective(parameters):
        if parameters["layers"] == 3:
            raise RuntimeError("out of memory")
        return (parameters["x"] - 0.3) ** 2 + len(range(parameters["layers"]))

    space = {"x": {"type": "float", "low": -1, "high": 1}, "layers": {"type": "int", "low": 1, "high": 3}}
    with pytest.warns(fitserve.FitserveWarning, match="out of memory"):
        study = client.optimize(objective, space, trials=25, initial_points=[{"x": 0, "layers": 3}], max_failures=25)
    assert study.best_parameters["layers"] == 1
    assert math.isclose(study.best_parameters["x"], 0.3, abs_tol=0.15)
    assert len(study.trials) == 25
    assert study.trials["state"][0] == "failed"


def test_optimize_resumes_a_paused_generator_where_it_stood(client):
    steps_run = []

    def objective(parameters):
        for step in range(1, 10):
            steps_run.append((parameters["x"], step))
            yield parameters["x"] + 1 / step

    space = {"x": {"type": "float", "low": 0, "high": 1}}
    study = client.optimize(objective, space, trials=9, searcher="random", scheduler="hyperband", max_resource=9)
    assert len(steps_run) == len(set(steps_run)) == study.trials["resource"].sum() < 81
    assert study.best_score == study.trials["parameters.x"].min() + 1 / 9


SPACE = {"x": {"type": "float", "low": 0, "high": 1}}


def test_optimize_goes_on_to_a_larger_total_or_adds_trials(client):
    def run(**options):
        return len(client.optimize(lambda p: p["x"], SPACE, study="growing", searcher="random", **options).trials)

    assert [run(trials=3), run(trials=5), run(trials=2, extend=True)] == [3, 5, 7]
    with pytest.warns(fitserve.FitserveWarning, match="has finished, after 7 trials"):
        assert run(trials=4) == 7


def test_optimize_keeps_metrics_and_tracebacks_and_passes_over_text(client):
    def objective(parameters):
        return {"score": 1 / parameters["x"], "size": np.int64(3), "note": "fine"}

    with pytest.warns(fitserve.FitserveWarning) as caught:
        study = client.optimize(objective, SPACE, trials=3, initial_points=[{"x": 0}])
    assert study.trials["state"].tolist() == ["failed", "completed", "completed"]
    assert study.trials["metrics.size"][1:].tolist() == [3, 3]
    assert "in objective" in study.trials["error"][0]
    assert ["in objective" in str(caught[0].message), "'note'" in str(caught[1].message)] == [True, True]
    assert len(caught) == 2


def test_parallel_trials_run_at_once(client):
    meeting = threading.Barrier(3, timeout=60)
    study = client.optimize(lambda _: meeting.wait(), SPACE, trials=6, parallel_trials=3, searcher="random")
    assert sorted(study.trials["score"]) == [0, 0, 1, 1, 2, 2]


def test_predict_takes_a_stored_name_a_file_and_series_with_gaps(client, tmp_path):
    frame = pd.DataFrame({"id": "a", "time": pd.date_range("2024-01-01", periods=40), "y": np.arange(40.0) % 4})
    frame.to_csv(tmp_path / "cycle.csv", index=False)
    dataset = client.upload(frame, "cycle")
    client.train("cycle", "cycle", horizon=2, target="y", season_length=4, estimator="seasonal-naive")
    for data in ("cycle", dataset, tmp_path / "cycle.csv"):
        pd.testing.assert_frame_equal(client.predict("cycle", data), client.predict("cycle", frame))
    with pytest.raises(fitserve.FitserveError, match="NOT_FOUND"):
        client.predict("cycle", "never-uploaded")

    gappy = {"id": "a", "start": pd.Timestamp("2024-01-01"), "values": [math.nan, None, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3]}
    forecast = client.predict("cycle", series=[gappy])
    assert forecast["mean"].tolist() == pytest.approx([0, 1])
    assert "answered_by" not in forecast


@pytest.mark.filterwarnings("ignore::fitserve.FitserveWarning")
def test_a_fall_back_is_named(client):
    frame = pd.DataFrame({"id": "old", "time": pd.date_range("2024-01-01", periods=40), "y": np.arange(40.0)})
    client.train("trend", frame, horizon=2, target="y", estimator="theta")
    forecast = client.predict("trend", pd.concat([frame, frame[-1:].assign(id="new")]))
    assert forecast["answered_by"].tolist() == ["theta", "theta", "naive", "naive"]


def test_series_in_different_pieces_share_an_origin(client, monkeypatch):
    days = pd.date_range("2024-01-01", periods=40)
    frame = pd.concat(pd.DataFrame({"id": name, "time": days[:n], "y": 1.0}) for name, n in [("a", 38), ("b", 40)])
    client.train("apart", frame, horizon=1, target="y", estimator="naive")
    monkeypatch.setattr("fitserve._tables.PIECE_BYTES", 200)
    assert len(list(pieces(frame, "id"))) == 2
    with pytest.warns(match="end apart"):
        assert client.predict("apart", frame)["time"].nunique() == 2
    assert client.predict("apart", frame, origin="last")["time"].tolist() == [pd.Timestamp("2024-02-10")] * 2


def png(level):
    """Eight by eight pixels of one grey."""
    parts = [b"IHDR" + struct.pack(">2I5B", 8, 8, 8, 0, 0, 0, 0), b"IDAT" + zlib.compress(bytes([0, *[level] * 8]) * 8)]
    chunks = [struct.pack(">I", len(p) - 4) + p + struct.pack(">I", zlib.crc32(p)) for p in [*parts, b"IEND"]]
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks)


def test_image_paths_are_sent_as_images(client, tmp_path):
    levels = [*range(20), *range(230, 250)]
    frame = pd.DataFrame({"photo": [f"{level}.png" for level in levels], "tone": ["dark"] * 20 + ["light"] * 20})
    for level in levels:
        (tmp_path / f"{level}.png").write_bytes(png(level))
    frame.to_csv(tmp_path / "photos.csv", index=False)
    located = frame.assign(photo=[tmp_path / name for name in frame["photo"]])
    for data in (located, tmp_path / "photos.csv"):
        assert client.download(client.upload(data).id)["photo"].tolist() == [png(level) for level in levels]
    client.train("tone", located, target="tone", estimator="mlp", hyperparameters={"epochs": 40})
    for data in (located, tmp_path / "photos.csv"):
        assert client.predict("tone", data)["prediction"].tolist() == frame["tone"].tolist()
    (tmp_path / "1.png").unlink()
    with pytest.raises(ValueError, match=r"'photo', row 2: .*1\.png' cannot be read"):
        client.upload(located)


def test_later_files_are_read_as_the_training_file_was(client, tmp_path):
    def written(name, rows):
        (tmp_path / name).write_text("\n".join(["x;y", *rows]))
        return tmp_path / name

    train = written("train.csv", [f"{i % 20 + 1}.000;{i % 20 + 1},5" for i in range(60)])
    later = written("later.csv", ["4.000;4,5", "9.000;9,5"])
    client.train("mark", train, target="y", estimator="linear", read={"decimal": ","}, test_data=later)
    unlabelled = written("new.csv", ["4.000;to come"])
    assert client.predict("mark", unlabelled)["prediction"][0] == pytest.approx(4.5, abs=0.2)
    assert client.predict("mark", pd.DataFrame({"x": [4000]}))["prediction"][0] == pytest.approx(4.5, abs=0.2)
    assert client.evaluate("mark", later).metrics["mae"] < 0.2
