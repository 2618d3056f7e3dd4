select coalesce(cast(sum("units") as bigint), 0) as "sum"
from "sales";
