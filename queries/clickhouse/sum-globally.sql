select coalesce((sum("units") + throwIf(abs(sum(toFloat64("units")) - sum("units")) > 1e18)), 0) as "sum"
from "sales";
