-- Records which tokens led to a token. Nothing is known about the tokens that already exist, so theirs is NULL,
-- which Prisma reads as an empty list.
ALTER TABLE tokens ADD COLUMN ancestor_ids text[];
