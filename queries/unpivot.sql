select
  "sales"."day",
  "sales"."region",
  "sales"."product",
  case (_keyfold_copies.key + 1) when 1 then ? when 2 then ? end as "name",
  case (_keyfold_copies.key + 1) when 1 then "sales"."units" when 2 then "sales"."price" end as "value"
from "sales"
cross join json_each('[0' || replace(hex(zeroblob(2 - 1)), '00', ',0') || ']') as _keyfold_copies
order by "sales"."rowid", (_keyfold_copies.key + 1);
-- ?1 = 'units'
-- ?2 = 'price'
