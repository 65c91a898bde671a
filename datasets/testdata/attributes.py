"""Writes other/attributes.parquet, other/attributes-old.parquet and other/attributes.arrow, for attributes_test.go."""

from datetime import UTC, date, datetime, time
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

MOMENT = datetime(2024, 5, 3, 12, 30, 1, 500000, UTC)

TABLE = pa.table(
    {
        "id": ["a", "b", "c"],
        "zip": ["00123", "", None],
        "count": pa.array([2**63 + 1, 0, None], pa.uint64()),
        "score": pa.array([0.1, float("nan"), None], pa.float32()),
        "price": pa.array([Decimal("1.50"), Decimal(-2), None], pa.decimal128(9, 2)),
        "sold": [True, False, None],
        "when": pa.array([MOMENT, None, None], pa.timestamp("us", "Europe/Paris")),
        "day": [date(1969, 12, 31), None, None],
        "hour": [time(9, 5), None, None],
        "colour": pa.array(["red", "red", None]).dictionary_encode(),
        "nothing": pa.nulls(3),
        "tags": [["x", None, "y"], [], None],
        "grid": [[[1], [], [2, 3]], [None], None],
        "shop": [{"city": "Oslo", "open": [{"from": 9}, {"from": None}]}, {"city": None, "open": []}, None],
        "votes": pa.array([[("up", 3), ("down", 1)], [], None], pa.map_(pa.string(), pa.int8())),
        "inner": [{"embedding": [1.0, 2.0], "model": "m"}] * 3,
    }
)

if __name__ == "__main__":
    folder = Path(__file__).parent / "other"
    pq.write_table(TABLE, folder / "attributes.parquet", row_group_size=2)
    pq.write_table(TABLE, folder / "attributes-old.parquet", use_deprecated_int96_timestamps=True, use_compliant_nested_type=False, store_schema=False)
    with pa.ipc.new_file(folder / "attributes.arrow", TABLE.schema) as writer:
        writer.write_table(TABLE, max_chunksize=2)
