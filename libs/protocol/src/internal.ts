export * from './generated/rhythm/internal/v1/engine';
