- targets: ["supervisor:9464"]
# A drill's supervisor, which is not missed while it is away.
- targets: ["drill-supervisor:9464"]
  labels: {drill: "true"}
