select "product"
from "sales"
group by "product"
order by "product";
