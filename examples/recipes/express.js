// examples/recipes/express.js
import express from 'express';
import { sendZip } from 'zipflume';

/** `albums` maps each album's name to its folder, so no path is ever made from a request. */
export function createApp(albums) {
  const app = express();
  app.get('/albums/:name', async (request, response) => {
    const { name } = request.params;
    if (!albums.has(name)) return response.sendStatus(404);
    try {
      await sendZip(request, response, '.', { cwd: albums.get(name), filename: `${name}.zip`, method: 'store' });
    } catch (error) {
      console.error(error);
      if (!response.headersSent) response.sendStatus(500);
    }
  });
  return app;
}
