select
  "region",
  max("in_apples") as "apples",
  max("in_carrots") as "carrots"
from (
  select
    "region",
    case
      when "product" = {p1:String} then (sum("units") + throwIf(abs(sum(toFloat64("units")) - sum("units")) > 1e18))
    end as "in_apples",
    case
      when "product" = {p2:String} then (sum("units") + throwIf(abs(sum(toFloat64("units")) - sum("units")) > 1e18))
    end as "in_carrots"
  from "sales"
  group by "region", "product"
) as "grouped"
group by "region"
order by "region";
-- p1 = 'apples'
-- p2 = 'carrots'
