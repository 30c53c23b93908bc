// A PLC's OPC UA server on node-opcua. It takes its settings as an argument, and orders on its input,
// both in JSON. It prints each order's end, each write, and each read of a traced node.
const fs = require("fs");
const opcua = require("node-opcua");
const path = require("path");
const readline = require("readline");

const { DataType, DataValue, MessageSecurityMode, SecurityPolicy, StatusCodes, Variant } = opcua;
const settings = JSON.parse(process.argv[2]);
const say = (...words) => console.log("@" + JSON.stringify(words));
const now = () => Number(process.hrtime.bigint()) / 1e9;
const nodes = new Map();

function add(namespace, folder, name) {
  const node = nodes.get(name);
  const read = () => {
    if (node.counts) node.value = (node.value + 1) % 32768;
    if (node.traced) say("read", name, now(), node.value);
    return new DataValue({
      value: new Variant({ dataType: DataType[node.type], value: node.value }),
      statusCode: StatusCodes[node.status ?? "Good"],
      sourceTimestamp: new Date(node.changed - 1000 * (node.age ?? 0)),
    });
  };
  const write = (data, done) => {
    if (node.refuses) return done(null, StatusCodes[node.refuses]);
    if (node.freezes) {
      node.freezes = false;
      process.kill(process.pid, "SIGSTOP");
    }
    node.value = data.value.value;
    say("write", name, now(), Number(node.value));
    done(null, StatusCodes.Good);
  };
  const access = node.writable ? "CurrentRead | CurrentWrite" : "CurrentRead";
  const variable = namespace.addVariable({
    componentOf: folder,
    nodeId: `s=${name}`,
    browseName: name,
    dataType: node.type,
    accessLevel: access,
    userAccessLevel: access,
    minimumSamplingInterval: 0,
  });
  variable.bindVariable({ timestamped_get: read, timestamped_set: write }, true);
  // As Kepware and Siemens do, it refuses a write that carries a time stamp.
  const writeValue = variable.writeValue.bind(variable);
  variable.writeValue = (context, data, range, done) =>
    data.sourceTimestamp
      ? done(null, StatusCodes.BadWriteNotSupported)
      : writeValue(context, data, range, done);
}

async function main() {
  const manager = (name) =>
    new opcua.OPCUACertificateManager({ rootFolder: path.join(settings.folder, name) });
  const secure = settings.security;
  const server = new opcua.OPCUAServer({
    port: settings.port,
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverCertificateManager: manager("pki"),
    userCertificateManager: manager("users"),
    securityModes: (secure ? ["Sign", "SignAndEncrypt"] : ["None"]).map((m) => MessageSecurityMode[m]),
    securityPolicies: [SecurityPolicy[secure ?? "None"]],
    allowAnonymous: !settings.password,
    userManager: { isValidUser: (user, word) => user === "ann" && word === settings.password },
    serverCapabilities: { operationLimits: { maxNodesPerRead: settings.most ?? 1000 } },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const namespace = settings.namespaces.map((uri) => space.registerNamespace(uri)).pop();
  const folder = namespace.addObject({ organizedBy: space.rootFolder.objects, browseName: "Plant" });
  for (const [name, node] of Object.entries(settings.nodes)) {
    nodes.set(name, { ...node, changed: new Date() });
    add(namespace, folder, name);
  }
  await server.start();
  say("done");
  for await (const line of readline.createInterface({ input: process.stdin })) {
    // An order is the path of a certificate to trust, or else the changes of nodes by name.
    const order = JSON.parse(line);
    const trusts = typeof order === "string";
    if (trusts) await server.serverCertificateManager.trustCertificate(fs.readFileSync(order));
    for (const [name, changes] of trusts ? [] : Object.entries(order)) {
      Object.assign(nodes.get(name), changes, { changed: new Date() });
      if (changes.value === null) nodes.get(name).value = Infinity; // which JSON lacks
    }
    say("done", server.engine.currentSessionCount);
  }
  process.exit();
}

main();
