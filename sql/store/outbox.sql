-- Notifications and their delivery.

-- name: enqueue
insert into outbox (key, route, created_at, subject, body)
select $key, $route, $created_at, $subject, $body
where not exists (from outbox where key = $key and route = $route);

-- name: read_undelivered
select key, route, created_at, subject, body, last_error from outbox where delivered_at is null order by created_at, route;

-- name: record_attempt
update outbox set attempts = attempts + 1, last_error = $error, delivered_at = $at
where key = $key and route = $route and delivered_at is null;

-- name: dequeue
delete from outbox where key = $key and route = $route;

-- name: reword
update outbox set subject = $subject, body = $body where key = $key and route = $route and delivered_at is null;
