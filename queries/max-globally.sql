select max(cast("units" as real)) as "max"
from "sales";
