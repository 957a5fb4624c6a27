// Preloaded into a server, so that a test need not wait the 90 s in which Node cuts a request with overdue headers.
const { Server } = require('node:http');

const { listen } = Server.prototype;
Server.prototype.listen = function (...args) {
  Object.assign(this, { headersTimeout: 1500, connectionsCheckingInterval: 100 });
  return listen.apply(this, args);
};
