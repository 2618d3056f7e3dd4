select "product"
from "sales"
group by "product"
order by "sales"."product" collate "C";
