// `transfer.cjs up|down BUCKET KEY FILE`: one transfer through the JavaScript SDK v3.
// The keys and the region are in the AWS_* variables.
const { createReadStream, createWriteStream } = require("node:fs");
const { pipeline } = require("node:stream/promises");
const { GetObjectCommand, S3Client } = require("@aws-sdk/client-s3");
const { Upload } = require("@aws-sdk/lib-storage");

async function main(direction, Bucket, Key, path) {
  const client = new S3Client({ endpoint: process.env.AWS_ENDPOINT_URL, forcePathStyle: true });
  if (direction === "up") {
    await new Upload({ client, params: { Bucket, Key, Body: createReadStream(path) } }).done();
  } else {
    const { Body } = await client.send(new GetObjectCommand({ Bucket, Key }));
    await pipeline(Body, createWriteStream(path));
  }
}

main(...process.argv.slice(2));
