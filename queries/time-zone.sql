with "derived" as (
  select date(
    iif(
      substr("at", 12) glob '*[Zz+-]*',
      rtrim(
        rtrim(
          strftime(
            '%Y-%m-%dT%H:%M:%f', "at",
            case
              when datetime("at") >= '1996-01-01 00:00:00'
                then iif(
                  datetime("at") >= datetime(strftime('%Y-03-25 01:00:00', "at"), 'weekday 0')
                    and datetime("at") < datetime(strftime('%Y-10-25 01:00:00', "at"), 'weekday 0'),
                  '120 minutes', '60 minutes'
                )
              else (
                select value
                from json_each(? ->> max(strftime('$."%Y"', "visits"."at"), '$."1900"'))
                where key <= datetime("visits"."at")
                limit 1
              )
            end
          ),
          '0'
        ),
        '.'
      ),
      "at"
    )
  ) as "day"
  from "visits"
)
select
  "day",
  count(*) as "count"
from "derived"
group by "day"
order by "day";
-- ?1 = <the history of Europe/Berlin>
