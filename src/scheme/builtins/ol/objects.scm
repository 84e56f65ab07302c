;; Ol's types, vectors, maps and errors.

(define type-value+ 0)
(define type-pair 1)
(define type-vector 2)
(define type-string 3)
(define type-symbol 4)
(define type-string-wide 5)
(define type-port 12)
(define type-const 13)
(define type-bytecode 16)
(define type-procedure 17)
(define type-closure 18)
(define type-bytevector 19)
(define type-superstring 21)
(define type-value- 32)
(define type-integer+ 40)
(define type-integer- 41)
(define type-rational 42)
(define type-complex 43)
(define type-inexact 44)
(define type-vptr 49)

(define (typename code)
  (assv-ref '((0 . type-value+) (1 . type-pair) (2 . type-vector) (3 . type-string) (4 . type-symbol)
              (5 . type-string-wide) (12 . type-port) (13 . type-const) (16 . type-bytecode)
              (17 . type-procedure) (18 . type-closure) (19 . type-bytevector) (32 . type-value-)
              (40 . type-integer+) (41 . type-integer-) (42 . type-rational) (43 . type-complex)
              (44 . type-inexact))
            code))

(define function? procedure?)
(define eof? eof-object?)
(define idf identity)
(define (value? object) (and (memv (type object) '(0 12 13 32)) #t))
(define (reference? object) (not (value? object)))
(define (box value) (list value))
(define unbox car)

(define (values-apply results f) (apply f (%spread results)))
(define (vector-apply items f) (apply f (%spread (%items items))))

(define (set-ref object index value)
  (set-ref! (cond ((pair? object) (cons (car object) (cdr object)))
                  ((string? object) (string-copy object))
                  ((bytevector? object) (bytevector-copy object))
                  (else (vector-copy object)))
            index
            value))

(define (greater? a b) (less? b a))

;; An object of a type, from the list of its parts or from their number and a filler.
(define* (vm:make kind parts #:optional (filler (and (eq? kind type-bytevector) 0)))
  (let ((parts (if (integer? parts) (make-list parts filler) parts)))
    (cond ((eq? kind type-vector) (list->vector parts))
          ((eq? kind type-pair) (apply cons parts))
          ((eq? kind type-bytevector) (apply bytevector parts))
          ((eq? kind type-string) (list->string parts))
          (else (error "only pairs, vectors, bytevectors and strings can be made, not the type" kind)))))

(define vm:alloc vm:make)
(define (vm:new kind . parts) (vm:make kind parts))

;; A copy of an object, as one of this type.
(define (vm:cast object kind)
  (cond ((eq? kind type-inexact) (inexact object))
        ((pair? object) (vm:new kind (car object) (cdr object)))
        ((string? object) (vm:make kind (string->list object)))
        ((bytevector? object) (vm:make kind (bytevector->list object)))
        (else (vm:make kind (vector->list object)))))

;; Changing an object gives the object.
(define (set-car! pair value) (base:set-car! pair value) pair)
(define (set-cdr! pair value) (base:set-cdr! pair value) pair)
(define (list-set! items index value) (base:list-set! items index value) items)
(define (vector-set! items index value) (base:vector-set! items index value) items)

(define (vector-fold f state . vectors) (apply fold f state (map vector->list vectors)))
(define (vector-foldr f state . vectors) (apply foldr f state (map vector->list vectors)))

;;; Maps

(define empty (make-ff '()))
(define (alist->ff entries) (fold (lambda (map entry) (put map (car entry) (cdr entry))) empty entries))
(define pairs->ff alist->ff)
(define (keys entries) (map car (ff->alist entries)))

(define (ff-fold f state map)
  (fold (lambda (state entry) (f state (car entry) (cdr entry))) state (ff->alist map)))

(define (ff-foldr f state map)
  (foldr (lambda (entry state) (f state (car entry) (cdr entry))) state (ff->alist map)))

(define (ff->list map) (ff-foldr (lambda (rest key value) (cons* key value rest)) '() map))
(define (ff-map f map) (ff-fold (lambda (new key value) (put new key (f key value))) empty map))
(define (ff-for-each f map) (ff-fold (lambda (state key value) (f key value) state) #f map))
(define (ff-replace old new) (ff-fold put old new))
(define (ff-diff map other) (fold del map (keys other)))

(define (ff-union collide first . others)
  (define (add all key value) (put all key (if (has? all key) (collide (all key) value) value)))
  (reduce-right (cut ff-fold add <> <>) first (cons first others)))

;;; Errors

(define runtime-error error)

;; The handler runs outside the thunk, and its value is the result.
(define (with-exception-handler handler thunk)
  (base:with-exception-handler handler thunk #:unwind? #t))

;;; What programs test to learn where they run

(define *features* (cons* 'otus-lisp 'ol-2.7 (features)))
(define *path* '("."))
