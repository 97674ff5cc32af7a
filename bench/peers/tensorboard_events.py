"""With a folder, prints the scalars that TensorBoard reads from it. With none, prints the test's reference bytes."""

import io
import json
import sys

from tensorboard.backend.event_processing.event_multiplexer import EventMultiplexer
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

if len(sys.argv) > 1:
    runs = EventMultiplexer().AddRunsFromDirectory(sys.argv[1]).Reload()
    print(json.dumps({run: [point.value for point in runs.Scalars(run, "loss")] for run in runs.Runs()}))
else:
    file = io.BytesIO()
    summary = Summary(value=[Summary.Value(tag="loss", simple_value=0.25)])
    for event in (Event(wall_time=1.5, file_version="brain.Event:2"), Event(wall_time=1.5, step=3, summary=summary)):
        RecordWriter(file).write(event.SerializeToString())
    print(file.getvalue().hex())
