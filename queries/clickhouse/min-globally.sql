select min("day") as "min"
from "sales"
having count(*) > 0;
