select toInt64(count(*)) as "count"
from "sales";
