"""Runs plans through Cerbos's SQLAlchemy adapter, on the database whose URL is the argument.

The first line of standard input has the rows, and each later line a plan. For each plan it prints
the numbers of the rows that are selected.
"""

import json
import sys

from cerbos.sdk.model import PlanResourcesResponse
from cerbos_sqlalchemy import get_query
from sqlalchemy import Column, Integer, MetaData, Numeric, Table, Text, create_engine, insert

rows = Table(
    "rows",
    MetaData(),
    Column("number", Integer, primary_key=True),
    *[Column(name, Text) for name in ["id", "namespace", "owner", "region", "d"]],
    *[Column(name, Numeric) for name in ["amount", "c"]],
)
columns = {f"request.resource.attr.{column.name}": column for column in rows.columns}
columns["request.resource.id"] = columns.pop("request.resource.attr.id")

with create_engine(sys.argv[1]).begin() as connection:
    rows.drop(connection, checkfirst=True)
    rows.create(connection)
    connection.execute(insert(rows), json.loads(sys.stdin.readline()))
    for line in sys.stdin:
        query = get_query(PlanResourcesResponse.from_dict(json.loads(line)), rows, columns)
        print(json.dumps(sorted(row.number for row in connection.execute(query))))
