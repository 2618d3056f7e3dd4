with "derived" as (
  select date(iif(substr("at", 12) glob '*[Zz+-]*', rtrim(rtrim(strftime('%Y-%m-%dT%H:%M:%f', "at", case
    when datetime("at") >= '1996-01-01 00:00:00' then iif(datetime("at") >= datetime(strftime('%Y-03-25 01:00:00', "at"), 'weekday 0') and datetime("at") < datetime(strftime('%Y-10-25 01:00:00', "at"), 'weekday 0'), '120 minutes', '60 minutes')
    when datetime("at") >= '1981-01-01 00:00:00' then iif(datetime("at") >= datetime(strftime('%Y-03-25 01:00:00', "at"), 'weekday 0') and datetime("at") < datetime(strftime('%Y-09-24 01:00:00', "at"), 'weekday 0'), '120 minutes', '60 minutes')
    when datetime("at") >= '1980-09-28 01:00:00' then '60 minutes'
    when datetime("at") >= '1980-04-06 01:00:00' then '120 minutes'
    when datetime("at") >= '1949-10-02 01:00:00' then '60 minutes'
    when datetime("at") >= '1949-04-10 01:00:00' then '120 minutes'
    when datetime("at") >= '1948-10-03 01:00:00' then '60 minutes'
    when datetime("at") >= '1948-04-18 01:00:00' then '120 minutes'
    when datetime("at") >= '1947-10-05 01:00:00' then '60 minutes'
    when datetime("at") >= '1947-06-29 00:00:00' then '120 minutes'
    when datetime("at") >= '1947-05-11 01:00:00' then '180 minutes'
    when datetime("at") >= '1947-04-06 02:00:00' then '120 minutes'
    when datetime("at") >= '1946-10-07 01:00:00' then '60 minutes'
    when datetime("at") >= '1946-04-14 01:00:00' then '120 minutes'
    when datetime("at") >= '1945-11-18 01:00:00' then '60 minutes'
    when datetime("at") >= '1945-09-24 00:00:00' then '120 minutes'
    when datetime("at") >= '1945-05-24 00:00:00' then '180 minutes'
    when datetime("at") >= '1945-04-02 01:00:00' then '120 minutes'
    when datetime("at") >= '1945-01-01 00:00:00' then '60 minutes'
    when datetime("at") >= '1943-01-01 00:00:00' then iif(datetime("at") >= datetime(strftime('%Y-03-29 01:00:00', "at"), 'weekday 1') and datetime("at") < datetime(strftime('%Y-10-02 01:00:00', "at"), 'weekday 1'), '120 minutes', '60 minutes')
    when datetime("at") >= '1942-11-02 01:00:00' then '60 minutes'
    when datetime("at") >= '1940-04-01 01:00:00' then '120 minutes'
    when datetime("at") >= '1919-01-01 00:00:00' then '60 minutes'
    when datetime("at") >= '1917-01-01 00:00:00' then iif(datetime("at") >= datetime(strftime('%Y-04-15 01:00:00', "at"), 'weekday 1') and datetime("at") < datetime(strftime('%Y-09-16 01:00:00', "at"), 'weekday 1'), '120 minutes', '60 minutes')
    when datetime("at") >= '1916-09-30 23:00:00' then '60 minutes'
    when datetime("at") >= '1916-04-30 22:00:00' then '120 minutes'
    else '60 minutes'
  end), '0'), '.'), "at")) as "day"
  from "visits"
)
select
  "day",
  count(*) as "count"
from "derived"
group by "day"
order by "day";
