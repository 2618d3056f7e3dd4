-- An app's own table, with a few rows. The snapshots in this folder are taken against it.
create table orders (
  id integer primary key,
  customer text not null,
  placed text not null,
  total decimal(10, 2) not null
);
create index orders_by_customer on orders (customer);
create index orders_by_placed on orders (placed);

insert into orders (customer, placed, total) values
  ('ana', '2024-01-06', 0.10),
  ('ana', '2024-02-11', 0.20),
  ('ben', '2024-02-14', 19.99),
  ('ben', '2024-02-29', 5.01),
  ('eva', '2024-03-02', 7.50);
