"""The scenario that every client runs: scenario.py ADDRESS TOKEN CA_FILE DATA_FILE NAME."""

import json
import sys

import pandas as pd

import fitserve

address, token, ca, path, name = sys.argv[1:]
client = fitserve.Client(address, token=token, tls=fitserve.Tls(ca=ca), progress=False)
sales = pd.read_csv(path, parse_dates=["date"], float_precision="round_trip")
events = []
model = client.train(
    name, sales, horizon=3, estimator="feed-forward", hyperparameters={"steps": 50}, seed=1, on_event=events.append
)


def history(level):
    dates = pd.date_range("2024-01-01", periods=14)
    return pd.DataFrame({"shop": "new", "date": dates, "sales": [level + day % 7 for day in range(14)]})


replies = list(client.predict_stream(name, [history(10), history(float("inf")), history(30)]))
result = {
    "version": model.version,
    "eachEventOnce": [event.sequence for event in events] == list(range(1, len(events) + 1)),
    "mean": client.predict(name, history(20))["mean"].tolist(),
    "streamed": [reply.status if isinstance(reply, Exception) else reply["mean"][0] for reply in replies],
    "mase": client.evaluate(name, sales).metrics["MASE"],
}
print(json.dumps(result))
