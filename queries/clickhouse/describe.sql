select
  "column",
  "type",
  "count",
  "missing",
  "distinct",
  "min",
  "median",
  "max",
  "mean",
  "stddev"
from (
  select
    "column",
    "type",
    "count",
    "missing",
    "distinct",
    "min",
    "median",
    "max",
    "mean",
    "stddev",
    0 as "member",
    row_number() over () as "row_order"
  from (
    select
      {p1:String} as "column",
      {p2:String} as "type",
      toInt64(count("goal")) as "count",
      accurateCast(toInt128(toInt64(count(*))) - toInt64(count("goal")), 'Nullable(Int64)') as "missing",
      toInt64(count(distinct "goal")) as "distinct",
      cast(case when count(*) > 0 then min("goal") end as Nullable(String)) as "min",
      case when count(*) > 0 then quantileExactInclusive(0.5)(toFloat64("goal")) end as "median",
      cast(case when count(*) > 0 then max("goal") end as Nullable(String)) as "max",
      case
        when toInt64(count("goal")) > {p3:Int64}
          then coalesce(if(isNaN(avg(toFloat64("goal"))), null, avg(toFloat64("goal"))), 0)
      end as "mean",
      case
        when count(*) > 0
          then sqrt(
            case
              when min("goal") < max("goal")
                then if(isNaN(varSampStable(toFloat64("goal"))), null, varSampStable(toFloat64("goal")))
              when count("goal") > 1 then 0.0
            end
          )
      end as "stddev"
    from "targets"
  ) as "grouped"
) as "stacked"
order by "member", "row_order";
-- p1 = 'goal'
-- p2 = 'integer'
-- p3 = 0
