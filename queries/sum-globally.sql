select coalesce(sum("units"), 0) as "sum"
from "sales";
