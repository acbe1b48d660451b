// examples/recipes/fetch-handler.js
import { zipResponse } from 'zipflume';

export async function GET(request) {
  try {
    return await zipResponse('photos', { request, filename: 'photos.zip', method: 'store' });
  } catch (error) {
    if (error.code === 'SOURCE_NOT_FOUND') return new Response('There are no photos.', { status: 404 });
    throw error;
  }
}
