select max(cast("units" as double precision)) as "max"
from "sales";
