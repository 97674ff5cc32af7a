"""Writes test/fixtures/data: files as pandas, PyArrow and XlsxWriter save them, and calendars by pandas and GluonTS."""

import datetime as dt
import json
import sys
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter
from gluonts.dataset.arrow import ArrowWriter, ParquetWriter
from gluonts.time_feature import get_seasonality, time_features_from_frequency_str
from pyarrow import feather

STARTS = {
    "30s": "2023-12-31 23:57:30",
    "15min": "2024-02-28 22:45",
    "7min": "2024-02-28 22:45",
    "h": "2020-12-31 17:00",
    "6h": "1969-12-30 03:00",
    "D": "2024-02-20",
    "3D": "1999-12-20",
    "B": "2024-12-20",
    "2B": "2024-12-20",
    "W-SUN": "2020-11-29",
    "2W-THU": "2015-10-01",
    "MS": "2023-11-01",
    "ME": "2023-11-30",
    "2ME": "1899-12-31",
    "QS": "2022-07-01",
    "QE": "2022-06-30",
    "YS": "1995-01-01",
    "YE": "1995-12-31",
}


def calendar(frequency: str, start: str) -> dict[str, object]:
    times = pd.date_range(start, periods=14, freq=frequency)
    features = time_features_from_frequency_str(frequency)
    return {
        "frequency": frequency,
        "times": [time.isoformat() for time in times],
        "season": get_seasonality(frequency),
        "features": [[round(float(value), 5) for value in feature(times)] for feature in features],
    }


def typed_table() -> pa.Table:
    noon = [dt.datetime(2024, 1, 31, 12), dt.datetime(2024, 7, 1, 12, 0, 0, 500000), None]
    return pa.table(
        {
            'x"; DROP TABLE t; --': pa.array([1.5, None, -2.0], pa.float32()),
            "count": pa.array([1, None, 3], pa.int64()),
            "big": pa.array([2**53 + 1, 7, None], pa.int64()),
            "price": pa.array([Decimal("1.10"), None, Decimal("-3.25")]),
            "zip": pa.array(["00123", None, "00123"]).dictionary_encode(),
            "flag": [True, None, False],
            "day": [dt.date(2024, 2, 29), None, dt.date(1960, 1, 1)],
            "clock": [dt.time(9, 30), None, dt.time(23, 59, 59)],
            "naive": pa.array(noon, pa.timestamp("ns")),
            "zoned": pa.array(noon, pa.timestamp("us", "Europe/Berlin")),
            "list": [[1.0, None], [], [3.0]],
            "matrix": [[[1, 2], [3, 4]], None, [[5, 6]]],
            "place": [{"city": "Köln", "floor": 2}, None, {"city": None, "floor": 0}],
            "image": [{"bytes": b"\x89PNG", "path": "a.png"}, None, {"bytes": b"\x00", "path": "b.png"}],
        }
    )


def write_periods(folder: Path) -> None:
    """Each column of periods has the times at which they start beside it."""
    columns: dict[str, pd.Index] = {}
    for code in ["15min", "h", "D", "B", "W-SUN", "W-THU", "M", "Q-DEC", "Q-MAR", "Y-DEC", "Y-JUN"]:
        periods = pd.PeriodIndex(["1965-03-05 10:30", "2024-02-29 23:45", None], freq=code)
        columns |= {code: periods, f"{code} starts": periods.to_timestamp(how="start")}
    frame = pd.DataFrame(columns)
    frame.to_feather(folder / "periods.feather")
    frame[["M", "M starts"]].to_parquet(folder / "periods.parquet")


def write_saved_frames(folder: Path) -> None:
    """One table of series, as pandas and GluonTS save it."""
    days = ["2024-01-30", "2024-01-31", "2024-02-01"]
    columns = {"shop": ["NA"] * 3 + ["EU"] * 3, "day": days * 2, "sold": [1.5, 2, 3, 4, 5, 6]}
    frame = pd.DataFrame(columns | {"price": [9, 8, 7, 6, 5, 5], "visits": [1, 0, 1, 0, 1, 1]})
    frame.set_axis([7, 3, 5, 0, 9, 4]).to_parquet(folder / "shops-index.parquet")
    frame.astype(str).to_parquet(folder / "shops-text.parquet")
    frame.set_index(["shop", "day"]).to_excel(folder / "shops-merged.xlsx", engine="xlsxwriter")
    frame.groupby("shop", sort=False).agg(list).reset_index().to_parquet(folder / "shops-lists.parquet")
    entries = [
        {
            "item_id": shop,
            "start": pd.Period(days[0], "D"),
            "target": rows["sold"].to_numpy(),
            "past_feat_dynamic_real": rows[["price", "visits"]].to_numpy().T,
        }
        for shop, rows in frame.groupby("shop", sort=False)
    ]
    ArrowWriter().write_to_file(entries, folder / "shops-gluonts.arrow")
    ParquetWriter().write_to_file(entries, folder / "shops-gluonts.parquet")


def write_workbook(path: Path, date_1904: bool) -> None:
    book = xlsxwriter.Workbook(path, {"date_1904": date_1904})
    book.set_properties({"created": dt.datetime(2024, 1, 1)})
    book.add_worksheet("Notes").write("A1", "Made for a test")
    sheet = book.add_worksheet("Sales")
    day, clock, padded, money = (
        book.add_format({"num_format": code}) for code in ["dd/mm/yyyy", "hh:mm", "00000", '#,##0.00 "days"']
    )
    sheet.merge_range("B1:D1", "Sales report", book.add_format())
    sheet.write_row("B3", ["day", "at", "zip", "amount", "open", "note", "double"])
    for row, amount in enumerate([1234.5, -2, 0.125], start=3):
        sheet.write_datetime(row, 1, dt.datetime(2024, 2, row - 2), day)
        sheet.write_datetime(row, 2, dt.time(9, 10 * row), clock)
        sheet.write_number(row, 3, 120 + row, padded)
        sheet.write_number(row, 4, amount, money)
        sheet.write_boolean(row, 5, row != 4)
        sheet.write_formula(row, 7, f"=2*E{row + 1}", None, "#DIV/0!" if row == 5 else 2 * amount)
    sheet.write_rich_string("G4", "a ", book.add_format({"bold": True}), '"bold", <b>')
    sheet.write("G6", "two\nlines")
    other = book.add_worksheet("Costs")
    other.write_column("A1", ["cost", 4, 5])
    book.close()


def write_rarer_forms(folder: Path) -> None:
    """Durations in each unit, names that differ in case, a zone in a struct, split integers, and the first Feather."""
    noon = dt.datetime(2024, 7, 1, 12, tzinfo=dt.UTC)
    waits = {unit: pa.array([dt.timedelta(hours=1), None], pa.duration(unit)) for unit in ["s", "ms", "us", "ns"]}
    event = pa.array([{"at": noon}, None], pa.struct([("at", pa.timestamp("us", "Europe/Berlin"))]))
    table = pa.table({"event": event, **waits, "a": [1, 2], "A": [3, 4]})
    pq.write_table(table, folder / "durations.parquet")
    feather.write_feather(table, folder / "durations.feather")
    pq.write_table(table.select(["ms"]), folder / "duration.parquet")
    split = {"small": pa.array([1, None, -3], pa.int32()), "big": [2**53 + 1, 7, 8], "day": [noon.date()] * 3}
    encodings = dict.fromkeys(split, "BYTE_STREAM_SPLIT")
    table = pa.table({"shop": ["a", "b", None], **split})
    pq.write_table(table, folder / "split.parquet", use_dictionary=False, column_encoding=encodings, compression="zstd")
    typed = typed_table().select(["count", "big", "zip", "flag", "day", "naive", "zoned"])
    typed = typed.append_column("level", pa.array(["b", None, "a"]).dictionary_encode())
    feather.write_feather(typed, folder / "typed-v1.feather", version=1)
    book = xlsxwriter.Workbook(folder / "early.xlsx")
    sheet = book.add_worksheet()
    sheet.write_row("A1", ["day", "wait"])
    sheet.write_column("A2", [1, 59, 61], book.add_format({"num_format": "yyyy-mm-dd"}))
    sheet.write_column("B2", [1 / 24, 1.5, 0], book.add_format({"num_format": "[h]:mm:ss"}))
    book.close()


def main(folder: Path) -> None:
    calendars = [calendar(frequency, start) for frequency, start in STARTS.items()]
    (folder / "calendars.json").write_text("[\n" + ",\n".join(map(json.dumps, calendars)) + "\n]\n")
    table = typed_table()
    pq.write_table(table, folder / "typed.parquet", row_group_size=2)
    for codec in ["lz4", "zstd"]:
        feather.write_feather(table, folder / f"typed-{codec}.feather", compression=codec, chunksize=2)
    with pa.ipc.new_stream(str(folder / "typed.arrows"), table.schema) as stream:
        stream.write_table(table)
    months = list(pd.date_range("2024-01-31", periods=4, freq="ME"))
    lists = {"id": ["a", "b"], "timestamp": [months, months[1:]], "target": [[1.0, 2, 3, 4], [5.0, 6, 7]]}
    pq.write_table(pa.table({**lists, "price": [[9, 8, 7, 6], [5, 4, 3]], "shop": ["x", "y"]}), folder / "fev.parquet")
    write_periods(folder)
    write_saved_frames(folder)
    write_rarer_forms(folder)
    write_workbook(folder / "sales.xlsx", date_1904=False)
    write_workbook(folder / "sales-1904.xlsx", date_1904=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
