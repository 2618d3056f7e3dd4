with "keys" as (
  select
    "region",
    count(*) as "matches"
  from "targets"
  group by "region"
)
select
  "sales"."day",
  "sales"."region",
  "sales"."product",
  "sales"."units",
  "sales"."price"
from "sales"
left join "keys" on "sales"."region" = "keys"."region"
where "keys"."matches" is null;
