select count(*) as "count"
from "sales";
