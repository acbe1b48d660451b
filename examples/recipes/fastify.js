// examples/recipes/fastify.js
import fastify from 'fastify';
import { sendZip } from 'zipflume';

/** `exportRows` returns an async iterable of CSV lines, such as a database cursor. */
export function createApp(exportRows) {
  const app = fastify();
  app.get('/export', async (request, reply) => {
    const inputs = [
      { name: 'rows.csv', data: exportRows },
      { name: 'README.txt', data: 'One row for each order.\n' },
    ];
    try {
      await sendZip(request, reply, inputs, { filename: 'export.zip' });
    } catch (error) {
      request.log.error(error);
      if (!reply.sent) return reply.code(503).send('The export is not available.');
    }
  });
  return app;
}
