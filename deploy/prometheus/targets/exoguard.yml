- targets: ["127.0.0.1:9464"]
# A drill's supervisor, which is not missed while it is away.
- targets: ["127.0.0.1:9465"]
  labels: {drill: "true"}
