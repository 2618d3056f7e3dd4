select case when count(*) = 0 then 0 else (nullif(sum("price"), 'NaN') / count("price")) end as "mean"
from "sales";
