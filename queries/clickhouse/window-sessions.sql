select
  "user",
  "window",
  toInt64(count(*)) as "count"
from (
  select
    "user",
    max("start") over (partition by "user" order by "at") as "window"
  from (
    select
      toTimeZone("visits"."at", 'UTC') as "at",
      "visits"."user",
      case
        when toTimeZone("visits"."at", 'UTC') < addSeconds(
          lag(toNullable(toTimeZone("visits"."at", 'UTC'))) over (
            partition by "visits"."user" order by toTimeZone("visits"."at", 'UTC')
          ),
          1800
        )
          then null
        else toTimeZone("visits"."at", 'UTC')
      end as "start"
    from "visits"
  ) as "windowed"
) as "derived"
group by "user", "window"
order by "user", "window";
